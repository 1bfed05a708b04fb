// Calls the service. Loading this also takes the token out of the address: a cookie carries it from here on.

const address = new URL(location);
if (address.searchParams.has("token")) {
  address.searchParams.delete("token");
  history.replaceState(null, "", address);
}

/** A refusal by the service, or with the code `unreachable`, no answer. */
export class ApiError extends Error {
  constructor(code, message) {
    super(message);
    this.code = code;
  }
}

/** Return the JSON answer. `body` is a file, or anything else to send as JSON. Only GET has a time limit. */
export async function request(method, path, body, seconds = method === "GET" ? 20 : null) {
  const isFile = body instanceof Blob;
  let response, answer;
  try {
    response = await fetch(path, {
      method,
      cache: "no-store",
      body: isFile ? body : JSON.stringify(body),
      headers: body ? { "Content-Type": isFile ? "application/octet-stream" : "application/json" } : {},
      signal: seconds && AbortSignal.timeout(1000 * seconds),
    });
    answer = await response.json();
  } catch {
    throw new ApiError("unreachable", "The service does not answer. Check that bci-online serve is running.");
  }
  if (!response.ok) throw new ApiError(answer.error?.code, answer.error?.message ?? `HTTP ${response.status}.`);
  return answer;
}

export const get = (path) => request("GET", path);
export const sleep = (seconds) => new Promise((resolve) => setTimeout(resolve, 1000 * seconds));

/** For a `catch`: pass over what the service refused, but not a bug. */
export function unlessBug(error) {
  if (!(error instanceof ApiError)) throw error;
}

export async function untilVisible() {
  while (document.hidden) {
    await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
  }
}

/** Run `task` again and again while the tab is visible, with `rest()` seconds between one run and the next. */
export async function poll(task, rest) {
  for (;;) {
    await untilVisible();
    await task().catch((error) => error instanceof ApiError || reportError(error));
    await sleep(rest());
  }
}
