// The public HTTP API. Paths are relative, so that the console also works behind a proxy under a prefix.

const KEY = "rerail-key";
const PATIENCE_MS = 30_000;

export class Unreachable extends Error {}

export function unreachable(cause) {
  throw new Unreachable("The service did not answer.", { cause });
}

/** The service said no; `errors` names the fields. */
export class Refusal extends Error {
  constructor(status, { type, detail, errors = [] }) {
    super(detail ?? `the service answered ${status}`);
    Object.assign(this, { status, type, errors });
  }
}

/** The key lasts as long as the tab, and is sent only as a header. */
export const useKey = (key) => (key ? sessionStorage.setItem(KEY, key) : sessionStorage.removeItem(KEY));
export const hasKey = () => sessionStorage.getItem(KEY) !== null;

export const pathOf = (day, rest = "") => `v1/days/${encodeURIComponent(day)}${rest}`;

export async function send(path, { query = {}, body, headers = {}, ...options } = {}) {
  const given = new URLSearchParams(Object.entries(query).filter(([, value]) => value));
  const response = await fetch(given.size ? `${path}?${given}` : path, {
    cache: "no-cache",
    signal: AbortSignal.timeout(PATIENCE_MS),
    headers: {
      ...(hasKey() && { Authorization: `Bearer ${sessionStorage.getItem(KEY)}` }),
      ...(body && { "Content-Type": "application/json" }),
      ...headers,
    },
    body: body instanceof Blob ? body : JSON.stringify(body),
    ...options,
  }).catch(unreachable);
  if (!response.ok) throw new Refusal(response.status, await response.json().catch(() => ({})));
  return response;
}

export const get = async (path, query) => (await send(path, { query })).json().catch(unreachable);
export const post = async (path, body, options) =>
  (await send(path, { method: "POST", body, ...options })).json().catch(unreachable);

export const freshId = (prefix) => `${prefix}-${crypto.getRandomValues(new Uint32Array(1))[0].toString(36)}`;
