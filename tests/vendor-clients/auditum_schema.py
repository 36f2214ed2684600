"""Calls every operation in Auditum's swagger file, and checks each answer against it. dialects.test.mjs runs this."""

import os
import unittest
from pathlib import Path

import requests
import yaml
from jsonschema import Draft4Validator

URL = os.environ["EDGE_AUDIT_URL"]
SWAGGER = yaml.safe_load(Path(os.environ["SWAGGER"]).read_text(encoding="utf-8"))
# A strict protobuf parser refuses a field that it does not know, which swagger alone would allow.
for definition in SWAGGER["definitions"].values():
    definition.setdefault("additionalProperties", False)

PROJECT = "/projects/{project_id}"
RECORDS = PROJECT + "/records"
RECORD = RECORDS + "/{record_id}"
LEAST = {
    "resource": {"type": "POST", "id": "101"},
    "operation": {"type": "UPDATE", "id": "UpdatePost", "time": "2023-01-02T03:04:05.1Z"},
    "actor": {"type": "USER", "id": "82"},
}
METADATA = {"metadata": {"password": "sample"}}
CHANGES = [{"name": "text", "description": "Edit", "old_value": None, "new_value": {"a": [1]}}]
TRACE = {"traceparent": "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01", "tracestate": "a=1"}
FULL = {
    "labels": {"post_id": "101"},
    "resource": {**LEAST["resource"], **METADATA, "changes": CHANGES},
    "operation": {**LEAST["operation"], **METADATA, "traceContext": TRACE, "status": 2},
    "actor": {**LEAST["actor"], **METADATA},
}
NATIVE = {
    "action": "rename",
    "target": {"type": "App", "id": 1},
    "actor": {"type": "user", "id": 2, "email": "sam@example.com"},
    "labels": {"number": 1, "list": []},
    "changes": {"name": ["Old", "New"]},
}


class Answers(unittest.TestCase):
    def setUp(self):
        self.admin = requests.Session()
        self.admin.headers["Authorization"] = "Bearer " + os.environ["ADMIN_TOKEN"]
        self.ids, self.called = {}, set()

    def call(self, method, path, body=None, status=200, **query):
        url = URL + SWAGGER["basePath"] + path.format(**self.ids)
        answer = self.admin.request(method, url, json=body, params=query)
        self.assertEqual(answer.status_code, status, answer.text)
        self.assertIn(answer.headers["Content-Type"], SWAGGER["produces"])
        schema = SWAGGER["paths"][path][method]["responses"]["200" if status == 200 else "default"]["schema"]
        Draft4Validator({"allOf": [schema], "definitions": SWAGGER["definitions"]}).validate(answer.json())
        self.called.add((method, path))
        return answer.json()

    def test_every_operation_answers_as_described(self):
        self.call("post", "/projects", {"project": {"display_name": "Plain"}})
        project = {"display_name": "Sample", "external_id": "sample", "update_record_enabled": True}
        self.ids["project_id"] = self.call("post", "/projects", {"project": project})["project"]["id"]
        self.call("post", "/projects", {"project": project}, status=409)
        self.assertIn("next_page_token", self.call("get", "/projects", page_size=1))
        self.call("get", PROJECT)
        self.call("get", RECORDS)

        self.ids["record_id"] = self.call("post", RECORDS, {"record": FULL})["record"]["id"]
        self.call("post", RECORDS, {"record": {}}, status=400)
        self.call("get", RECORD)
        self.call("patch", RECORD, {"record": LEAST, "update_mask": "labels,resource"})

        native = f"{URL}/v1/projects/{self.ids['project_id']}"
        self.admin.patch(native, json={"redact": ["metadata", "trace_context", "status"]}).raise_for_status()
        self.call("post", RECORDS + ":batchCreate", {"records": [LEAST, FULL]})
        key = self.admin.post(native + "/keys", json={}).json()["secret"]
        requests.post(URL + "/v1/events", json=NATIVE, auth=(key, "")).raise_for_status()
        self.assertEqual(len(self.call("get", RECORDS)["records"]), 4)
        self.assertIn("next_page_token", self.call("get", RECORDS, page_size=1))

        self.call("delete", RECORD, status=501)
        self.call("patch", PROJECT, {"project": {"delete_record_enabled": True}, "update_mask": "deleteRecordEnabled"})
        self.call("delete", RECORD)
        self.call("get", RECORD, status=404)
        described = {(method, path) for path, methods in SWAGGER["paths"].items() for method in methods}
        self.assertEqual(self.called, described)


unittest.main()
