"""python-rightscale against a running collector. dialects.test.mjs runs this."""

import os
import unittest
from datetime import datetime, timedelta, timezone
from xml.etree import ElementTree

from requests import HTTPError
from rightscale import RightScale


def connect(key=os.environ["EDGE_AUDIT_KEY"]):
    return RightScale(refresh_token=key, api_endpoint=os.environ["EDGE_AUDIT_URL"])


def today(*filters):
    now, day = datetime.now(timezone.utc), timedelta(days=1)
    start, end = (time.strftime("%Y/%m/%d %H:%M:%S %z") for time in (now - day, now + day))
    return {"start_date": start, "end_date": end, "limit": 100, "filter[]": filters}


class AuditEntries(unittest.TestCase):
    def setUp(self):
        self.api = connect()
        self.entries = self.api.audit_entries

    def create(self, auditee, summary):
        return self.entries.create(data={"audit_entry[auditee_href]": auditee, "audit_entry[summary]": summary})

    def test_an_entry_is_created_appended_to_updated_and_shown(self):
        entry = self.create("/api/servers/1", "Booting")
        self.assertEqual(entry.soul["user_email"], "sam@example.com")
        number = entry.href.rsplit("/", 1)[1]
        self.entries.append(res_id=number, data={"detail": "DEF", "offset": 10})
        self.entries.append(res_id=number, params={"detail": "ABC", "offset": 9})
        self.entries.update(res_id=number, json={"audit_entry": {"summary": "Booted"}})
        shown = self.entries.show(res_id=number).soul
        self.assertEqual((shown["summary"], shown["detail_size"]), ("Booted", 6))
        self.assertEqual(self.api.client.get(entry.links["detail"]).text, "ABCDEF")

    def test_the_index_is_a_filtered_collection(self):
        created = [self.create(f"/api/servers/2;{name}", "Listed").href for name in "aba"]
        query = today("auditee_href==/api/servers/2;a", "user_email<>kim@example.com")
        for place in ("params", "data"):
            self.assertEqual([entry.href for entry in self.entries.index(**{place: query})], created[::2])

    def test_xml_parses_whatever_the_text_holds(self):
        kept = "<&>\"']]> \t\r\n Zoë 😀"
        entry = self.create(kept + "\x00", kept + "\x1b\uffff")
        answer = self.api.client.get("/api/audit_entries.xml", params=today())
        shown = ElementTree.fromstring(answer.content).find(f".//link[@href='{entry.href}']/../..")
        self.assertEqual(shown.findtext("summary"), kept + "\ufffd\ufffd")
        self.assertEqual(shown.find("links/link[@rel='auditee']").get("href"), kept + "\ufffd")

    def test_errors_are_raised_with_their_status(self):
        self.assertEqual(self.api.health_check(), {"status": "ok"})
        with self.assertRaisesRegex(HTTPError, "^422"):
            self.entries.show(res_id=999_999)
        with self.assertRaisesRegex(HTTPError, "^401"):
            connect("wrong").client.login()


unittest.main()
