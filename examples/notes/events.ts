// Every action that this app logs, with its fields. The Worker and the page are both typed by it.

interface ByUser {
  actor: { id: string; name: string };
}

interface OnNote extends ByUser {
  target: { type: "note"; id: string; name: string };
}

export interface Events {
  "user.signed_in": ByUser;
  "note.created": OnNote;
  "note.deleted": OnNote;
  "staff.signed_in": ByUser;
}
