/** An address as people type it, where `alice@example.com` means `sip:alice@example.com`. Anything else is unchanged. */
export const withScheme = (address: string): string => (/^[^\s:@]+@/.test(address) ? `sip:${address}` : address);
