// A receiver of the Beats protocol on Elastic's go-lumber. It writes each event as a line, and then acknowledges.
package main

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"flag"
	"log"
	"os"
	"time"

	server "github.com/elastic/go-lumber/server/v2"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// Refuses what is no JSON object, and keeps the text, so that numbers stay as they came.
func decode(text []byte, event any) error {
	*event.(*any) = string(text)
	return json.Unmarshal(text, &map[string]json.RawMessage{})
}

func main() {
	address := flag.String("listen", "127.0.0.1:5044", "the address")
	output := flag.String("output", "events.jsonl", "the file for the events")
	cert := flag.String("cert", "", "the server's certificate; no TLS without it")
	key := flag.String("key", "", "its key")
	ca := flag.String("ca", "", "the authority of the clients' certificates")
	delay := flag.Duration("delay", 0, "how long each window takes")
	flag.Parse()

	options := []server.Option{server.JSONDecoder(decode), server.Keepalive(50 * time.Millisecond)}
	if *cert != "" {
		clients := x509.NewCertPool()
		clients.AppendCertsFromPEM(must(os.ReadFile(*ca)))
		options = append(options, server.TLS(&tls.Config{
			Certificates: []tls.Certificate{must(tls.LoadX509KeyPair(*cert, *key))},
			ClientAuth:   tls.RequireAndVerifyClientCert,
			ClientCAs:    clients,
		}))
	}
	file := must(os.Create(*output))
	for batch := range must(server.ListenAndServe(*address, options...)).ReceiveChan() {
		time.Sleep(*delay)
		var lines []byte
		for _, event := range batch.Events {
			lines = append(append(lines, event.(string)...), '\n')
		}
		must(file.Write(lines))
		batch.ACK()
	}
}
