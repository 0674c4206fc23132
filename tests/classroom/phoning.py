"""A phone without a browser: for the tests, and for the benchmark of a live class."""

import json

from tornado.httpclient import AsyncHTTPClient


class Phone:
    """It keeps its cookie, and may be pointed at another server's `address`."""

    def __init__(self, address, code, headers=()):
        self.address, self.code, self.headers = address, code, {"Content-Type": "application/json", **dict(headers)}
        self.screen = self.problem = None

    async def send(self, action, **message):
        body = json.dumps({"code": self.code, **message})
        url, client = f"{self.address}join/{action}", AsyncHTTPClient()
        response = await client.fetch(url, method="POST", body=body, headers=self.headers, request_timeout=120)
        if cookie := response.headers.get("Set-Cookie"):
            self.cookie, self.headers["Cookie"] = cookie, cookie.partition(";")[0]
        answer = json.loads(response.body)
        self.screen, self.problem = answer["screen"], answer["problem"]
        return self.screen

    async def next_screen(self):
        return await self.send("wait", turn=self.screen["turn"])

    async def choose(self, choice):
        return await self.send("choose", topic=self.screen["topic"], choice=choice)
