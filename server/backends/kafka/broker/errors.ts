import { Problem } from "../../../errors/problem.ts";

/** The innermost cause, which is where the client library puts what an operator needs. */
export function reasonOf(error: unknown): string {
  if (error instanceof AggregateError && error.errors.length > 0) return reasonOf(error.errors.findLast(Boolean));
  if (!(error instanceof Error)) return String(error);
  if (error.cause) return reasonOf(error.cause);
  return (
    ("serverErrorMessage" in error && typeof error.serverErrorMessage === "string" && error.serverErrorMessage) ||
    error.message
  );
}

/** Whether an error of that name or code, such as Kafka's `TOPIC_ALREADY_EXISTS`, is among the causes. */
export function isCausedBy(error: unknown, name: RegExp): boolean {
  if (!(error instanceof Error)) return false;
  if (name.test(String("apiId" in error ? error.apiId : "code" in error ? error.code : ""))) return true;
  const causes: unknown[] = [error.cause, ...(error instanceof AggregateError ? error.errors : [])];
  return causes.some((cause) => isCausedBy(cause, name));
}

/** True also of a topic that was made a moment ago. For one kind of request, the library gives only a text. */
export function isUnknownTopic(error: unknown): boolean {
  return isCausedBy(error, /^UNKNOWN_TOPIC/) || reasonOf(error).startsWith("Unknown topic");
}

/** Whether credentials, certificates, rights or settings were refused, which asking again will not change. */
export function isRefusal(error: unknown): boolean {
  return isCausedBy(
    error,
    /AUTHENTICATION|AUTHORIZATION|SASL|CERT|SELF_SIGNED|UNABLE_TO_VERIFY|^ERR_O?SSL_|POLICY_VIOLATION|^INVALID_(REPLICATION_FACTOR|PARTITIONS|CONFIG|TOPIC|SESSION_TIMEOUT)/,
  );
}

export function brokerAway(cause: unknown): Problem {
  if (cause instanceof Problem) return cause;
  const problem = new Problem(503, "broker_unavailable", `Kafka is not available: ${reasonOf(cause)}`);
  problem.cause = cause;
  return problem;
}
