// What the Worker and the page tell each other.

export interface User {
  id: string;
  name: string;
  /** The customer whose notes and events this user sees. */
  tenant: string;
  /** Whether they work for the app's maker, and not for the customer. */
  staff: boolean;
}

export interface Note {
  id: string;
  text: string;
}

export const MAX_NOTE_LENGTH = 200;
