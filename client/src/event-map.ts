// What the map of `new EdgeAudit<Events>()` makes of payloads and selections. These are types alone.
//
// A map has a member for each action, whose type is that action's fields. `unknown extends Map` holds when no map
// was given, and each type is then what it would be without this file.

import type { RequestFields } from "./from-request.ts";
import type { Json, JsonObject, RawJson } from "./json.ts";

/** The default map. With `any`, a function that takes a plain `EdgeAudit` or `AuditEvent` takes a typed one too. */
// biome-ignore lint/suspicious/noExplicitAny: see above
export type Untyped = any;

/** A facet's value. The collector reads a number as its digits. */
export type Id = string | number | bigint;

/** An event's actor, its target, or the target's parent. */
export interface Entity {
  id?: Id;
  type?: string;
  name?: string | null;
  email?: string | null;
}

/** The fields that every action may have. One that the map declares has the map's type. */
export interface StandardFields extends RequestFields {
  timestamp?: string | Date;
  tenant?: Id;
  tenant_id?: Id;
  /** An id alone will do. */
  actor?: Entity | ((string | number) & { [Field in keyof Entity]?: undefined });
  actor_id?: Id;
  actor_type?: string;
  target?: Entity;
  target_id?: Id;
  target_type?: string;
  targets?: readonly Entity[];
  parent?: Entity;
  summary?: string;
  changes?: unknown;
}

/** The names of a map's actions. */
export type Action<Map = Untyped> = unknown extends Map ? Id : keyof Map & Id;

/** What can be written: an action with its fields, or `rawJson(text)`, which is not checked. */
export type NewEvent<Map = Untyped> = unknown extends Map
  ? object
  : { [Name in keyof Map]-?: WithAction<Name, Map[Name]> }[keyof Map] | (RawJson & { action?: undefined });

/** What is read: a union, which a test of `action` narrows. The collector moves `timestamp` out of a payload. */
export type Payload<Map = Untyped, Name = Found<Map>> = unknown extends Map
  ? JsonObject
  : { [Key in keyof Map]-?: Stored<Without<WithAction<Key, Map[Key]>, "timestamp">> }[Name & keyof Map];

/** A read's parameters, from which `Name` is inferred. It includes `undefined` if `action` may be missing. */
export type Naming<Map, Name, Params> = unknown extends Map
  ? Params
  : Params | (Params & { action: Name | readonly Name[] });

/** The actions that such a read can find. */
export type Found<Map, Name = undefined> = unknown extends Map
  ? Untyped
  : undefined extends Name
    ? Action<Map>
    : Name;

/** The map for writes through `forTenant`, which supplies `tenant`. */
export type TenantSupplied<Map> = unknown extends Map
  ? Map
  : { [Name in keyof Map]: Without<Map[Name], "tenant"> };

/** It is a condition so that it takes each member of a union by itself. */
type WithAction<Name, Fields> = Fields extends unknown
  ? Flat<{ action: Name } & OwnFields<Fields>> & StandardExcept<keyof NamedIn<Fields> & keyof StandardFields>
  : never;

type StandardExcept<Field extends string> = [Field] extends [never]
  ? StandardFields
  : Omit<StandardFields, Field>;

/** An index signature must also allow the standard fields. One of `never` says that there are no others. */
type OwnFields<Fields> = unknown extends Fields
  ? Record<string, unknown>
  : {
      [Field in keyof Fields as string extends Field
        ? [Fields[Field]] extends [never]
          ? never
          : Field
        : Exclude<Field, "action">]: string extends Field ? unknown : OwnField<Field, Fields[Field]>;
    };

/** A standard field that a schema only requires is `unknown` in its map, and keeps the standard type. */
type OwnField<Field, Own> = [unknown, Field] extends [Own, keyof StandardFields]
  ? Required<StandardFields>[Field & keyof StandardFields]
  : Field extends "actor" | "target" | "parent"
    ? WithEntity<Own>
    : Own;

/** A map that names only `actor.id` still allows `actor.email`. */
type WithEntity<Own> = Own extends readonly unknown[]
  ? Own
  : Own extends object
    ? Own & Omit<Entity, keyof Own>
    : Own;

/** A value as it is read back. */
type Stored<Value> = Value extends bigint
  ? number | bigint
  : Value extends Json | undefined
    ? Value
    : Value extends { toJSON(): infer Written }
      ? Written
      : Value extends ReadonlySet<infer Item>
        ? Stored<Item>[]
        : Value extends ReadonlyMap<infer Key, infer Item>
          ? Key extends string
            ? Record<string, Stored<Item>>
            : [Stored<Key>, Stored<Item>][]
          : Value extends object
            ? { [Field in keyof Value]: Stored<Value[Field]> }
            : Value;

/** Like `Omit`, but it keeps a union's members apart, and the named fields beside an index signature. */
type Without<Fields, Name> = unknown extends Fields
  ? Fields
  : { [Field in keyof Fields as Exclude<Field, Name>]: Fields[Field] };

type NamedIn<Fields> = { [Field in keyof Fields as string extends Field ? never : Field]: unknown };

/** One object in place of an intersection, so that the compiler's messages list its fields. */
type Flat<Fields> = { [Field in keyof Fields]: Fields[Field] } & {};
