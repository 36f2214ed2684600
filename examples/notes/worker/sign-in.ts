// A STAND-IN for a real sign-in: the cookie only names a user, so anyone can be anyone. Replace this file.
import type { Context } from "hono";
import { getCookie, setCookie } from "hono/cookie";
import type { User } from "../model.ts";

export const USERS: User[] = [
  { id: "ada", name: "Ada", tenant: "acme", staff: false },
  { id: "grace", name: "Grace", tenant: "acme", staff: false },
  { id: "hank", name: "Hank", tenant: "globex", staff: false },
  { id: "sam", name: "Sam from support", tenant: "acme", staff: true },
];

export function findUser(id: string | undefined): User | undefined {
  return USERS.find((user) => user.id === id);
}

export function startSession(c: Context, user: User): void {
  setCookie(c, "user", user.id, { httpOnly: true, sameSite: "Strict" });
}

export function sessionUser(c: Context): User | undefined {
  return findUser(getCookie(c, "user"));
}
