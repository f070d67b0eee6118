/** In the order of their numbers in RFC 5424. */
export const FACILITIES: string[] = [
  ...'kern user mail daemon auth syslog lpr news uucp cron authpriv ftp ntp audit alert clock'.split(' '),
  ...'local0 local1 local2 local3 local4 local5 local6 local7'.split(' '),
];
