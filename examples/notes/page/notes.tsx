// The customer's notes: the part of the app that gives the log something to record.
import { useState } from "react";
import { MAX_NOTE_LENGTH, type Note } from "../model.ts";
import { api } from "./api.ts";

export function Notes({ initial }: { initial: Note[] }) {
  const [notes, setNotes] = useState(initial);
  const [problem, setProblem] = useState("");

  async function change(method: string, path: string, body?: string) {
    try {
      await api(method, path, body);
      setNotes(await api<Note[]>("GET", "/api/notes"));
      setProblem("");
    } catch (error) {
      setProblem(String(error));
    }
  }

  return (
    <>
      <form action={(form) => change("POST", "/api/notes", String(form.get("text")))}>
        <input
          name="text"
          aria-label="New note"
          placeholder="Write a note"
          maxLength={MAX_NOTE_LENGTH}
          required
        />
        <button type="submit">Add</button>
      </form>
      {problem && <p role="alert">{problem}</p>}
      <ul>
        {notes.map(({ id, text }) => (
          <li key={id}>
            <p>{text}</p>
            <button type="button" onClick={() => change("DELETE", `/api/notes/${id}`)}>
              Delete
            </button>
          </li>
        ))}
      </ul>
    </>
  );
}
