"""Feeds the daemon from a recording, no faster than the broker takes the decisions."""

import asyncio

from service.daemon.feeds.base import Feed, FeedHost, FeedReport
from service.daemon.file_decoding import Playback


class ReplayFeed(Feed):
    def __init__(self, playback: Playback) -> None:
        self._playback = playback

    async def run(self, daemon: FeedHost) -> None:
        playback, link = self._playback, daemon.device.link if daemon.device else None
        if link:
            await link.online.wait()
        playback.rewind_clock()
        while playback.share < 1:
            if chunk := await asyncio.to_thread(playback.next_chunk):
                if link:
                    await link.outbox.drain()
                if decisions := playback.decode(chunk):
                    daemon.publish(decisions)
                daemon.show_samples(chunk)

    def report(self) -> FeedReport:
        return FeedReport("streaming" if self._playback.share < 1 else "ended")
