/** When a feature is in force, in milliseconds since 1970: from `effective` until just before `expire`. */
export interface Period {
  readonly effective?: number;
  readonly expire?: number;
}

export const isInForce = (period: Period | undefined, time: number): boolean =>
  !period || ((period.effective ?? -Infinity) <= time && time < (period.expire ?? Infinity));
