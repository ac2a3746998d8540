import { render } from "preact";
import { readLink } from "./protocol/link.ts";
import { BadLink, Page } from "./ui/page.tsx";
import { Visit } from "./visit/visit.ts";

/** From here on the browser itself refuses a request to anyone but the link's workers. */
function confineTo(workers: string[]): void {
  const origins = workers.map((url) => new URL(url).origin);
  // A policy cannot name an IPv6 address, or a host with other characters.
  if (!origins.every((origin) => /^https?:\/\/[a-z0-9.-]+(:\d+)?$/.test(origin))) return;
  const policy = document.createElement("meta");
  policy.httpEquiv = "Content-Security-Policy";
  policy.content = `connect-src ${origins.join(" ")}`;
  document.head.append(policy);
}

const root = document.body.appendChild(document.createElement("main"));
const link = readLink(location.hash.slice(1));
addEventListener("hashchange", () => location.reload());

if (typeof link === "string") {
  render(<BadLink fault={link} />, root);
} else {
  confineTo(link.workers);
  const visit = new Visit(link);
  visit.start((state) => render(<Page state={state} visit={visit} />, root));
  addEventListener("online", () => visit.hurry());
  document.addEventListener("visibilitychange", () => {
    if (!document.hidden) visit.hurry();
  });
}
