module auditship/lumber

go 1.26.8

require github.com/elastic/go-lumber v0.1.0

require github.com/klauspost/compress v1.21.0 // indirect
