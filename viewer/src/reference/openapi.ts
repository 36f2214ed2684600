// The parts of an OpenAPI 3.1 document that the reference shows.

export interface Schema {
  $ref?: string;
  type?: string | string[];
  format?: string;
  description?: string;
  enum?: unknown[];
  const?: unknown;
  default?: unknown;
  example?: unknown;
  examples?: unknown[];
  minimum?: number;
  maximum?: number;
  items?: Schema;
  properties?: Record<string, Schema>;
  required?: string[];
  allOf?: Schema[];
  oneOf?: Schema[];
  anyOf?: Schema[];
}

export interface Parameter {
  $ref?: string;
  name: string;
  in: string;
  description?: string;
  required?: boolean;
  example?: unknown;
  schema?: Schema;
}

/** A request's body or an answer. */
export interface Message {
  $ref?: string;
  description?: string;
  content?: Record<string, { schema?: Schema; example?: unknown }>;
}

export interface Operation {
  method: string;
  path: string;
  operationId?: string;
  tags?: string[];
  summary?: string;
  description?: string;
  parameters?: Parameter[];
  requestBody?: Message;
  responses?: Record<string, Message>;
  security?: Record<string, string[]>[];
}

export interface Api {
  info: { title: string; version: string; description?: string };
  tags?: { name: string; description?: string }[];
  paths: Record<string, Record<string, Operation> & { parameters?: Parameter[] }>;
  security?: Operation["security"];
}

const METHODS = ["get", "post", "put", "patch", "delete"];

/** The operations by their first tag, in the order in which the document declares its tags. */
export function groups(api: Api) {
  const operations = Object.entries(api.paths).flatMap(([path, item]) =>
    METHODS.flatMap((method): Operation[] => {
      const operation = item[method];
      if (!operation) return [];
      const parameters = [...(item.parameters ?? []), ...(operation.parameters ?? [])].map((p) =>
        resolve(api, p),
      );
      return [{ security: api.security, ...operation, method, path, parameters }];
    }),
  );
  const tagOf = (operation: Operation) => operation.tags?.[0] ?? "Other";
  const declared = new Map(api.tags?.map((tag) => [tag.name, tag.description]));
  return [...new Set([...declared.keys(), ...operations.map(tagOf)])]
    .map((name) => ({
      name: name.charAt(0).toUpperCase() + name.slice(1),
      description: declared.get(name),
      operations: operations.filter((operation) => tagOf(operation) === name),
    }))
    .filter((group) => group.operations.length > 0);
}

export function anchor({ method, path }: Operation): string {
  return `${method}${path}`.replace(/\W+/g, "-").replace(/-$/, "");
}

/** Follows a `$ref` inside the document. What stands beside the reference wins. */
export function resolve<Part extends { $ref?: string }>(api: Api, part: Part): Part {
  const { $ref, ...own } = part;
  if (!$ref) return part;
  const steps = $ref.split("/").slice(1);
  const target = steps.reduce<unknown>((parent, step) => (parent as Record<string, unknown>)?.[step], api);
  return { ...resolve(api, (target ?? {}) as Part), ...own };
}

/** One schema for a reference, an `allOf`, a choice between one thing and null, or an enum that may gain values. */
export function flatten(api: Api, given: Schema = {}): Schema {
  const { allOf, ...schema } = resolve(api, given);
  const choices = (schema.oneOf ?? schema.anyOf)?.filter((choice) => choice.type !== "null");
  if (choices?.length === 1) {
    const only = flatten(api, choices[0]);
    const type = [only.type ?? "object", "null"].flat();
    return { ...only, type, description: schema.description ?? only.description };
  }
  const known = choices?.length === 2 && choices[1]?.type === "string" ? flatten(api, choices[0]) : {};
  if (known.enum) return { ...known, description: schema.description ?? known.description };
  if (!allOf) return schema;
  const parts = [...allOf.map((part) => flatten(api, part)), schema];
  return Object.assign({}, ...parts, {
    properties: Object.assign({}, ...parts.map((part) => part.properties)),
    required: parts.flatMap((part) => part.required ?? []),
  });
}

export function typeName(api: Api, given: Schema | undefined): string {
  const schema = flatten(api, given);
  const values = schema.const === undefined ? schema.enum : [schema.const];
  if (values) return values.map((value) => JSON.stringify(value)).join(" | ");
  const choices = schema.oneOf ?? schema.anyOf;
  if (choices) return [...new Set(choices.map((choice) => typeName(api, choice)))].join(" or ");
  const items = () => typeName(api, schema.items).replace(/.* (\||or) .*/, "($&)");
  const name = (type: string) => (type === "array" ? `array of ${items()}` : type);
  return [schema.type ?? "any"].flat().map(name).join(" or ");
}
