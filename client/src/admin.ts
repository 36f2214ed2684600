// Projects, their keys and their sinks. These take the admin token; sinks also take a key with `manage`.

import { stringifyJson } from "./json.ts";
import { paginate } from "./paging.ts";
import type { Call, CallOptions, Transport } from "./transport.ts";
import type {
  CreatedKey,
  CreatedProject,
  CreatedSink,
  Deleted,
  Key,
  KeyParams,
  List,
  PageParams,
  Project,
  ProjectParams,
  ProjectUpdate,
  Sink,
  SinkParams,
} from "./types.ts";
import { decode, path } from "./wire.ts";

class Collection {
  readonly #transport: Transport;

  constructor(transport: Transport) {
    this.#transport = transport;
  }

  protected async call<Answer>(call: Call, options: CallOptions | undefined): Promise<Answer> {
    return decode(await this.#transport.json({ ...options, ...call }));
  }

  protected add<Answer>(path: string, params: object, options: CallOptions | undefined): Promise<Answer> {
    return this.call({ method: "POST", path, body: stringifyJson(params), unrepeatable: true }, options);
  }
}

export class Projects extends Collection {
  /** Makes a project with its first key, whose secret is in this answer only. */
  async create(params: ProjectParams, options?: CallOptions): Promise<CreatedProject> {
    return this.add("/v1/projects", params, options);
  }

  async list(query: PageParams = {}, options?: CallOptions): Promise<List<Project>> {
    return this.call({ path: "/v1/projects", query }, options);
  }

  iterate(params: PageParams = {}, options?: CallOptions): AsyncGenerator<Project, void> {
    return paginate((last) =>
      this.list({ ...params, starting_after: last?.id ?? params.starting_after }, options),
    );
  }

  async get(id: string, options?: CallOptions): Promise<Project> {
    return this.call({ path: path`/v1/projects/${id}` }, options);
  }

  /** Replaces the settings named, and leaves the others. */
  async update(id: string, params: ProjectUpdate, options?: CallOptions): Promise<Project> {
    return this.call(
      { method: "PATCH", path: path`/v1/projects/${id}`, body: stringifyJson(params) },
      options,
    );
  }

  /** Removes the project, its keys and its log for good. `confirm` is the project's name. */
  async delete(id: string, query: { confirm: string }, options?: CallOptions): Promise<Deleted> {
    return this.call({ method: "DELETE", path: path`/v1/projects/${id}`, query }, options);
  }
}

export class Keys extends Collection {
  async create(project: string, params: KeyParams = {}, options?: CallOptions): Promise<CreatedKey> {
    return this.add(path`/v1/projects/${project}/keys`, params, options);
  }

  async list(project: string, query: PageParams = {}, options?: CallOptions): Promise<List<Key>> {
    return this.call({ path: path`/v1/projects/${project}/keys`, query }, options);
  }

  iterate(project: string, params: PageParams = {}, options?: CallOptions): AsyncGenerator<Key, void> {
    return paginate((last) =>
      this.list(project, { ...params, starting_after: last?.id ?? params.starting_after }, options),
    );
  }

  /** Ends the key, and the viewer tokens that it minted, at once. */
  async revoke(project: string, id: string, options?: CallOptions): Promise<Key> {
    return this.call({ method: "DELETE", path: path`/v1/projects/${project}/keys/${id}` }, options);
  }
}

/** With a key, `project` may be `"current"`. */
export class Sinks extends Collection {
  async create(project: string, params: SinkParams, options?: CallOptions): Promise<CreatedSink> {
    return this.add(path`/v1/projects/${project}/sinks`, params, options);
  }

  async list(project: string, options?: CallOptions): Promise<List<Sink>> {
    return this.call({ path: path`/v1/projects/${project}/sinks` }, options);
  }

  async get(project: string, id: string, options?: CallOptions): Promise<Sink> {
    return this.call({ path: path`/v1/projects/${project}/sinks/${id}` }, options);
  }

  async pause(project: string, id: string, options?: CallOptions): Promise<Sink> {
    return this.call({ method: "POST", path: path`/v1/projects/${project}/sinks/${id}/pause` }, options);
  }

  /** Resumes delivery, and retries at once. */
  async resume(project: string, id: string, options?: CallOptions): Promise<Sink> {
    return this.call({ method: "POST", path: path`/v1/projects/${project}/sinks/${id}/resume` }, options);
  }

  async delete(project: string, id: string, options?: CallOptions): Promise<Deleted> {
    return this.call({ method: "DELETE", path: path`/v1/projects/${project}/sinks/${id}` }, options);
  }
}
