import { StrictMode } from "react";
import { createRoot } from "react-dom/client";
import type { Note, User } from "../model.ts";
import { Activity } from "./activity.tsx";
import { api } from "./api.ts";
import { Notes } from "./notes.tsx";

const { user, users } = await api<{ user?: User; users: User[] }>("GET", "/session");
const notes = user && (await api<Note[]>("GET", "/api/notes"));

const signIn = (id: string) => api("POST", `/session/${id}`).then(() => location.reload(), alert);

createRoot(document.body).render(
  <StrictMode>
    <header>
      <h1>Notes</h1>
      <nav aria-label="Sign in">
        <small>A stand-in for signing in:</small>
        {users.map(({ id, name, tenant }) => (
          <button type="button" key={id} aria-pressed={id === user?.id} onClick={() => signIn(id)}>
            {name} <small>{tenant}</small>
          </button>
        ))}
      </nav>
    </header>
    {notes ? (
      <main>
        <section>
          <h2>Notes of {user.tenant}</h2>
          <Notes initial={notes} />
        </section>
        <section>
          <h2>Activity</h2>
          <Activity />
        </section>
      </main>
    ) : (
      <main>Choose a user above, to see their company’s notes and its audit log.</main>
    )}
  </StrictMode>,
);
