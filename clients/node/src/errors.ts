/** Every failure: a sentence for people, and a reason for programs. */
export class MotiondError extends Error {
  override readonly name = "MotiondError";

  constructor(
    /** A constant to branch on, such as "BUSY". */
    readonly reason: string,
    message: string,
    /** The facts in the message by name, such as `joint`, `value` and `limit`. */
    readonly details: Readonly<Record<string, string>> = {},
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** Tells the program, through `process.on("warning")`, of something that is not thrown. */
export function warn(warning: { reason: string; message: string }): void {
  process.emitWarning(warning.message, { type: "MotiondWarning", code: warning.reason });
}

/** Returns the error for whatever an AbortSignal has ended. */
export function aborted(signal: AbortSignal): MotiondError {
  if (signal.reason instanceof MotiondError) return signal.reason;
  return new MotiondError("CANCELLED", "its signal was aborted", {}, { cause: signal.reason });
}
