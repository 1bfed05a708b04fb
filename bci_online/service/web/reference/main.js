// The API reference, drawn from the service's own OpenAPI description.

import { get, unlessBug } from "../shared/api.js";
import { $, el, say, setText } from "../shared/dom.js";

const TONES = { get: "good", delete: "bad" };
const BOUNDS = { minimum: "at least", exclusiveMinimum: "above", maximum: "at most", exclusiveMaximum: "below" };

try {
  show(await get("/openapi.json"));
} catch (error) {
  unlessBug(error);
  say($("problem"), error.message);
}
addEventListener("hashchange", openLinked);
openLinked();

function show({ info, paths, components }) {
  const routes = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ path, method, ...operation })),
  );
  setText($("version"), info.version);
  for (const topic of new Set(routes.map((route) => route.tags[0]))) {
    const entries = routes.filter((route) => route.tags[0] === topic).map(routeEntry);
    $("routes").append(el("section", { class: "card" }, el("h2", {}, topic), el("div", {}, entries)));
  }
  $("schemas").append(...Object.entries(components.schemas).map(schemaEntry));
}

function openLinked() {
  const entry = $(location.hash.slice(1));
  entry?.setAttribute("open", "");
  entry?.scrollIntoView();
}

function entry(id, title, description = "", ...content) {
  const [first, ...rest] = description.split("\n\n");
  const summary = el("summary", {}, title, el("span", { class: "soft" }, prose(first)));
  return el(
    "details",
    { id },
    summary,
    el(
      "div",
      {},
      rest.map((text) => el("p", {}, prose(text))),
      ...content,
    ),
  );
}

function routeEntry({ path, method, operationId, description, parameters = [], requestBody, responses }) {
  const title = [
    el("span", { class: `pill ${TONES[method] ?? "warn"}` }, method.toUpperCase()),
    el("code", {}, path),
  ];
  const [status, answer] = Object.entries(responses).find(([code]) => code.startsWith("2"));
  const query = parameters.filter((parameter) => parameter.in === "query");
  return entry(
    operationId,
    title,
    description,
    table(
      "Query",
      query.map(({ name, schema, required }) => [name, schema, required]),
    ),
    requestBody && body(requestBody.required ? "Body" : "Optional body", requestBody),
    body(`Answer ${status}`, answer),
  );
}

function schemaEntry([name, schema]) {
  return entry(name, el("code", {}, name), schema.description, fieldTable(schema));
}

function body(label, { content = {} }) {
  return Object.entries(content).flatMap(([media, { schema = {} }]) => [
    el("p", {}, el("b", {}, `${label}: `), media === "application/json" ? typeOf(schema) : el("code", {}, media)),
    fieldTable(schema),
  ]);
}

function fieldTable({ properties = {}, required = [] }) {
  return table(
    "Field",
    Object.entries(properties).map(([name, schema]) => [name, schema, required.includes(name)]),
  );
}

function table(heading, fields) {
  if (!fields.length) return null;
  const cells = ([name, schema, required]) => [
    [el("code", {}, name), required && " required"],
    typeOf(schema),
    meaning(schema),
  ];
  const row = (tag, contents) =>
    el(
      "tr",
      {},
      contents.map((content) => el(tag, {}, content)),
    );
  const rows = [row("th", [heading, "Type", "Meaning"]), ...fields.map((field) => row("td", cells(field)))];
  return el("div", { class: "scroll" }, el("table", {}, rows));
}

/** Return a schema's type, as text with links to the bodies that it names. */
function typeOf(schema) {
  const name = schema.$ref?.split("/").at(-1);
  const choices = schema.anyOf ?? schema.oneOf;
  if (name) return [el("a", { href: `#${name}` }, name)];
  if (choices) return choices.flatMap((choice, n) => [n ? " or " : "", ...typeOf(choice)]);
  if (schema.enum || "const" in schema) return [(schema.enum ?? [schema.const]).join(" | ")];
  if (schema.type === "array") return ["list of ", ...typeOf(schema.items ?? schema.prefixItems?.[0] ?? {})];
  return [schema.type ?? "any"];
}

function meaning(schema) {
  const limited = schema.anyOf?.[0] ?? schema;
  const bounds = Object.entries(BOUNDS).filter(([key]) => Math.abs(limited[key]) < 1e15);
  const facts = bounds.map(([key, words]) => `${words} ${limited[key]}`);
  if (schema.default != null && !schema.$ref) facts.push(`default ${JSON.stringify(schema.default)}`);
  return [
    ...prose(schema.description),
    facts.length > 0 && el("span", { class: "soft" }, ` (${facts.join(", ")})`),
  ];
}

/** Return text with what stands between backticks as code. */
function prose(text = "") {
  return text.split(/`+/).map((part, n) => (n % 2 ? el("code", {}, part) : part));
}
