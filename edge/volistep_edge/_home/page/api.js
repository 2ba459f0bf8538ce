/** Returns the server's answer, or throws an error whose message is fit to show. */
export async function request(method, path, body) {
  let response;
  try {
    const content = body === undefined || body instanceof Blob ? body : JSON.stringify(body);
    response = await fetch(`/api/${path}`, { method, body: content });
  } catch {
    throw new Error("Volistep cannot be reached. Check that its box is switched on, and try again.");
  }
  if (response.headers.has("Content-Disposition")) return save(response);
  const answer = await response.json().catch(() => ({}));
  if (!response.ok) throw new Error(answer.error ?? "Something went wrong. Please try again.");
  return answer;
}

async function save(response) {
  const link = document.createElement("a");
  link.download = response.headers.get("Content-Disposition").split('"')[1];
  link.href = URL.createObjectURL(await response.blob());
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
