// Building the page. Strings only ever become text nodes, so no name or message is read as markup.

export const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else node.setAttribute(name, value);
  }
  node.append(...children);
  return node;
}

export const html = (tag, attributes, ...children) => filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const badge = (text, tone) => html("span", { class: `badge ${tone}` }, text);

export function table(header, rows, whenEmpty = "") {
  if (!rows.length) return html("p", { class: "hint" }, whenEmpty);
  const row = (tag, cells) => html("tr", {}, ...cells.map((cell) => html(tag, {}, ...[cell].flat())));
  return html("table", {}, html("thead", {}, row("th", header)), html("tbody", {}, ...rows.map((r) => row("td", r))));
}

export const notes = (warnings) =>
  warnings.map(({ code, message }) => html("p", { class: "note warn" }, html("b", {}, code), ` ${message}`));

export function download(name, content) {
  const href = URL.createObjectURL(new Blob([content]));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function say(text, tone = "bad") {
  Object.assign(byId("message"), { hidden: !text, textContent: text, className: `note ${tone}` });
}
