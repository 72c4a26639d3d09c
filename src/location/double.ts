const DOUBLE = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

/** An xs:double, or NaN. `Number` alone would take an empty string for 0, and read hexadecimal. */
export const readDouble = (text: string): number => (DOUBLE.test(text) ? Number(text) : NaN);

/** Ten decimals of a degree are a hundredth of a millimetre, so this removes arithmetic noise and nothing else. */
export const withoutNoise = (degrees: number): number => Math.round(degrees * 1e10) / 1e10;
