"""Confluent's own serializers and in-memory registry, with the registry's read API served on 127.0.0.1."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit

from confluent_kafka.schema_registry import topic_subject_name_strategy
from confluent_kafka.schema_registry._sync.mock_schema_registry_client import MockSchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.error import SchemaRegistryError
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.serialization import SerializationContext


def record(name, **types):
    return {"type": "record", "name": name, "fields": [{"name": n, "type": t} for n, t in types.items()]}


TICK = record("Tick", symbol="string", ts={"type": "long", "logicalType": "timestamp-millis"}, close="double")


class Registry:
    """Set `status` to answer every request with it."""

    def __init__(self):
        self.client = MockSchemaRegistryClient({"url": "mock://"})
        self.status, self.requests = None, []
        registry = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                registry.requests.append((self.path, self.headers.get("Authorization")))
                status, body = (registry.status, {}) if registry.status else registry._answer(self.path)
                self.send_response(status)
                self.send_header("Location", f"{registry.url}/elsewhere")
                self.end_headers()
                self.wfile.write(json.dumps(body).encode())

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def avro(self, schema, value, part="value", headers=None, **conf):
        schema = json.dumps(schema) if isinstance(schema, dict) else schema
        serializer = AvroSerializer(self.client, schema, conf=self._conf(conf))
        return serializer(value, SerializationContext("ticks", part, headers))

    def json(self, value):
        serializer = JSONSerializer('{"title": "Tick", "type": "object"}', self.client, conf=self._conf({}))
        return serializer(value, SerializationContext("json-ticks", "value"))

    def _conf(self, more):
        return {"subject.name.strategy": topic_subject_name_strategy, **more}

    def _answer(self, path):
        try:
            match urlsplit(path).path.split("/")[1:]:
                case ["schemas", "types"]:
                    return 200, ["JSON", "PROTOBUF", "AVRO"]
                case ["schemas", "ids", number]:
                    schema = self.client.get_schema(int(number))
                case ["schemas", "guids", guid]:
                    schema = self.client.get_schema_by_guid(guid)
                case ["subjects", subject, "versions", version]:
                    schema = self.client.get_version(unquote(subject), int(version)).schema
                case _:
                    return 404, {"error_code": 404}
        except SchemaRegistryError:
            return 404, {"error_code": 40403}
        return 200, schema.to_dict()
