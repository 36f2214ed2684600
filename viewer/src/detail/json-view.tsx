// A payload as an indented tree. Keys and values are their exact source text, so no digit or escape is lost.

import { type JsonNode, parseJsonTree } from "edge-audit-client";
import { useMemo, useState } from "preact/hooks";
import { joinPath, pathFilter } from "../format/payload.ts";
import { counted, visible } from "../format/text.ts";
import { Value } from "../ui/value.tsx";

/** A payload may hold half a million values, so large parts are drawn only on request. */
const CHILDREN_AT_ONCE = 100;
const FOLD_OVER_CHARACTERS = 4000;
/** An array of plain values that is no longer than this stays on one line. */
const ONE_LINE_CHARACTERS = 40;

interface NodeProps {
  node: JsonNode;
  /** Absent where values do not filter. */
  path?: string;
  keyText?: string;
  comma?: boolean;
  root?: boolean;
}

/** Only a whole payload knows the paths of its values, which `filters` needs. */
export function JsonView({ text, filters = true }: { text: string; filters?: boolean }) {
  const tree = useMemo(() => parseJsonTree(text), [text]);
  return (
    <div class="json">
      <Node node={tree} path={filters ? "" : undefined} root />
    </div>
  );
}

function Node({ node, path, keyText, comma, root }: NodeProps) {
  const [shown, setShown] = useState(root || node.text.length <= FOLD_OVER_CHARACTERS ? CHILDREN_AT_ONCE : 0);
  const children = childrenOf(node, path);
  const key = keyText && (
    <>
      <bdi class="json-key">{visible(keyText)}</bdi>
      {": "}
    </>
  );
  const isShort = node.kind === "array" && node.text.length <= ONE_LINE_CHARACTERS;
  if (
    children.length === 0 ||
    (isShort && node.items.every(({ kind }) => kind !== "object" && kind !== "array"))
  ) {
    return (
      <div class="json-line">
        {key}
        <OneLine node={node} path={path} />
        {comma && ","}
      </div>
    );
  }
  return (
    <div>
      {key}
      {node.text[0]}
      <div class="json-children">
        {children.slice(0, shown).map((child, index) => (
          <Node key={index} {...child} comma={index < children.length - 1} />
        ))}
        {shown < children.length && (
          <button type="button" class="link" onClick={() => setShown(shown * 2 + CHILDREN_AT_ONCE)}>
            Show more ({counted(children.length - shown, "value")} hidden)
          </button>
        )}
      </div>
      {node.text.at(-1)}
      {comma && ","}
    </div>
  );
}

function OneLine({ node, path }: NodeProps) {
  if (node.kind === "array") {
    const items = node.items.map((item, index) => [
      index > 0 && ", ",
      <OneLine key={index} node={item} path={path} />,
    ]);
    return <>[{items}]</>;
  }
  return (
    <Value filter={path ? pathFilter(path, node) : undefined} class={`json-${node.kind}`}>
      {visible(node.text)}
    </Value>
  );
}

function childrenOf(node: JsonNode, path: string | undefined): NodeProps[] {
  // A filter's path passes through an array without naming the element.
  if (node.kind === "array") return node.items.map((item) => ({ node: item, path }));
  if (node.kind !== "object") return [];
  return node.members.map(({ key, keyText, value }) => ({
    node: value,
    path: path === undefined ? undefined : joinPath(path, key),
    keyText,
  }));
}
