"""gmapi against a running collector. dialects.test.mjs runs this."""

import os
import unittest

from gmapi.gmapi import GraymetaClient

URL = os.environ["EDGE_AUDIT_URL"]


class Audit(unittest.TestCase):
    def test_events_are_listed_retrieved_and_catalogued(self):
        client = GraymetaClient(URL, os.environ["EDGE_AUDIT_KEY"])
        for action in ("update-password", "login"):
            client.http_post("/v1/events", {"user_id": "u1", "action_key": action, "target_kind": "authenticate"})

        page = client.http_get("/api/data/audit?user_id=u1&order=action_key&count=1")
        [event] = page["audit_events"]
        self.assertEqual((page["total"], page["page"], event["action_key"]), (2, 0, "login"))
        self.assertEqual(client.http_get("/api/data/audit/" + event["id"]), event)
        kinds = [{"name": "authenticate", "action_keys": ["login", "update-password"]}]
        self.assertEqual(client.http_get("/api/data/audit/filters"), {"target_kinds": kinds})

    def test_a_wrong_key_gets_nothing(self):
        self.assertIsNone(GraymetaClient(URL, "wrong").http_get("/api/data/audit"))


unittest.main()
