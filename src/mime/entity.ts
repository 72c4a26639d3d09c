/** A body with the headers that describe it (RFC 2045 §2.4): a SIP body, or one part of a multipart. */
export interface MimeEntity {
  /** By lower-case name, such as `content-type`. */
  readonly headers: Readonly<Record<string, string>>;
  /** As on the wire, so still in its Content-Transfer-Encoding. */
  readonly body: Uint8Array;
}
