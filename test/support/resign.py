"""Reads captured requests as JSON, and prints the signature that botocore gives each."""

import base64
import hashlib
import json
import re
import sys

from botocore.auth import S3SigV4Auth, SigV4Auth
from botocore.awsrequest import AWSRequest
from botocore.credentials import Credentials

for captured in json.load(sys.stdin):
    headers = captured["headers"]
    key_id, region, service, names = re.search(
        r"Credential=(\w+)/\d+/([^/]+)/([^/]+)/.*SignedHeaders=([^,]+)", headers["authorization"]
    ).groups()
    signer = (S3SigV4Auth if service == "s3" else SigV4Auth)(Credentials(key_id, sys.argv[1]), service, region)
    request = AWSRequest(
        method=captured["method"],
        url=f"http://{headers['host']}{captured['url']}",
        headers={name: headers[name] for name in names.split(";")},
        data=base64.b64decode(captured["body"]),
    )
    if "x-amz-content-sha256" in headers:
        request.headers.replace_header("x-amz-content-sha256", hashlib.sha256(request.data).hexdigest())
    request.context["timestamp"] = headers["x-amz-date"]
    print(signer.signature(signer.string_to_sign(request, signer.canonical_request(request)), request))
