export const PATTERN = String.raw`(\S+)\s+(\S+)\s+(\S+)\s+\[([\w:/]+\s[+\-]\d{4})\]\s+"(\S+)\s+(\S+)\s+(\S+)"\s+(\S+)\s+(\S+)`;
export const FIELDS = 'src_ip,identd,user,record_time,http_method,http_query,http_version,http_status,bytes_out';

/** A line of an Apache log that gets five requests a second. */
export function accessLine(index: number): string {
  const [, day, month, year, clock] = new Date(1_700_000_000_000 + index * 200).toUTCString().split(' ');
  const request = `${index % 7 === 0 ? 'POST' : 'GET'} /shop/orders/${index % 9973} HTTP/1.1`;
  return `10.3.${index % 251}.${index % 241} - - [${[day, month, year].join('/')}:${String(clock)} +0200] "${request}" ${index % 13 === 0 ? 404 : 200} ${index % 5000}`;
}
