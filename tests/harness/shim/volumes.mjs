// Follows each head's calls to its volumes, and holds them or cuts volumes off on request.

export const VOLUME_URL = "http://log/volume";

/** The names of volumes that cannot be reached. A project's id stands for all of its volumes. */
export const unreachable = new Set();

/** The names of volumes that serve one more call, lose its answer, and cannot be reached from then on. */
export const onLastCall = new Set();

/** The projects whose calls to volumes wait, unsent. */
export const held = new Set();

const projects = new Map();

/** An object is named `<project>/<number>`. Number 0 is the head. A courier has a word there, which gives NaN. */
export function parseName(name = "") {
  const [project, number] = name.split("/");
  return { project, number: Number(number) };
}

/** What this isolate has seen of a project's calls to its volumes. */
export function traffic(project) {
  if (!projects.has(project)) projects.set(project, { numbers: new Set(), started: 0, finished: 0 });
  return projects.get(project);
}

export async function callVolume(name, call) {
  const { project, number } = parseName(name);
  while (held.has(project)) await scheduler.wait(20);
  if (unreachable.has(name) || unreachable.has(project)) throw new Error("injected volume fault");
  const seen = traffic(project);
  seen.numbers.add(number);
  seen.started += 1;
  try {
    if (!onLastCall.delete(name)) return await call();
    unreachable.add(name);
    await call();
    throw new Error("injected volume fault");
  } finally {
    seen.finished += 1;
  }
}
