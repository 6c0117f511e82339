"""Runs the app's rules against the daemon, and tries one of them on request."""

import asyncio
import sys
from collections import Counter
from collections.abc import Callable, Coroutine, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from typing import Any

from service.actions.calibration_sign import CalibrationSign
from service.actions.desktop.base import DesktopLost
from service.actions.effects import Publisher
from service.actions.follower import Follower
from service.actions.performer import Performer
from service.actions.rules import Click, Keys, Move, Pause, Publish, Rule
from service.actions.subscription import Subscription
from service.errors import ServiceError
from service.settings import Settings

COUNTDOWN_SECONDS = 3  # in which to bring another window to the front
TRIAL_SECONDS = 1.0
BROKER_SECONDS = 3.0


class Stage:
    """`changed` is called whenever one of the public attributes has changed."""

    def __init__(self, settings: Settings, changed: Callable[[], None]) -> None:
        self.is_following = False
        self.is_paused = False  # by the wearer's `pause` rule
        self.problem: str | None = None  # why the rules do not run
        self.last_done: str | None = None
        self.is_trying = False
        self.trial_note: str | None = None
        self.trial_failed = False
        self._settings, self._changed = settings, changed
        self._rules: list[Rule] = []
        self._performer: Performer | None = None
        self._tasks: set[asyncio.Task[None]] = set()
        self._following: asyncio.Task[None] | None = None
        self._trial: asyncio.Task[None] | None = None
        self._tries: Counter[Rule] = Counter()

    def run(self, rules: Sequence[Rule]) -> None:
        """Run these in place of the last, whose keys are released at once. No rules means stop."""
        if list(rules) == self._rules:
            return
        if self._performer:
            self._performer.close()
        self.is_paused &= any(isinstance(rule.action, Pause) for rule in rules)
        if self._following:
            self._following.cancel()
        self._rules, self._performer, self.is_following, self.problem = list(rules), None, False, None
        self.last_done = None
        self._following = self._spawn(self._follow(self._rules)) if rules else None

    def try_rule(self, rule: Rule) -> None:
        # A tried click or Enter may land on the very button that asked for it.
        if not self.is_trying:
            self.is_trying = True
            self._note("Trying the rule.")
            self._trial = self._spawn(self._try(rule))

    def forget_trial(self) -> None:
        if self._trial:
            self._trial.cancel()
        self.is_trying, self.trial_note, self.trial_failed = False, None, False

    async def close(self) -> None:
        self.run([])
        self.forget_trial()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    async def _follow(self, rules: Sequence[Rule]) -> None:
        failure: asyncio.Future[None] = asyncio.get_running_loop().create_future()

        def hear(name: str, payload: bytes, retained: bool) -> None:
            try:
                follower.hear(name, payload, retained)
            except DesktopLost as error:
                if not failure.done():
                    failure.set_exception(error)
            self._set_following(subscription.online.is_set() and self._rules is rules)

        def lose_broker() -> None:
            follower.lose_daemon("the broker was lost")
            self._set_following(False)

        try:
            subscription = Subscription(self._settings, hear, lose_broker)
            with closing(await self._prepare(rules, subscription.publish, self._say)) as performer:
                self._performer, performer.paused = performer, self.is_paused
                follower = Follower(performer, CalibrationSign(self._settings))
                listening = self._spawn(subscription.run())
                try:
                    done, _ = await asyncio.wait([listening, failure], return_when=asyncio.FIRST_COMPLETED)
                    done.pop().result()
                finally:
                    listening.cancel()
        except ServiceError as error:
            self.problem, self.is_following = str(error), False
            self._changed()

    async def _try(self, rule: Rule) -> None:
        try:
            await self._carry_out(rule)
        except ServiceError as error:
            self.is_trying = False
            self._note(str(error), failed=True)
        else:
            self.is_trying = False
            self._note("Done. The rule was carried out once.")

    async def _carry_out(self, rule: Rule) -> None:
        action, subscription = rule.action, Subscription(self._settings, lambda *_: None, lambda: None)
        with ExitStack() as stack:
            if isinstance(action, Publish):
                listening = self._spawn(subscription.run())
                stack.callback(listening.cancel)
                online = self._spawn(_wait(subscription.online))
                stack.callback(online.cancel)
                await asyncio.wait([listening, online], timeout=BROKER_SECONDS, return_when=asyncio.FIRST_COMPLETED)
                if listening.done():
                    listening.result()
                turn = self._tries[rule] % len(action.payloads)
                action = replace(action, payloads=(action.payloads[turn],))
            performer = await self._prepare([replace(rule, action=action)], subscription.publish, lambda _: None)
            stack.callback(performer.close)
            if isinstance(action, Keys | Click | Move):
                self._note(f"In {COUNTDOWN_SECONDS} seconds. Bring the window that should get it to the front.")
                await asyncio.sleep(COUNTDOWN_SECONDS)
            performer.begin(rule.command, 1.0)
            if performer.problem:
                raise ServiceError(performer.problem)
            self._tries[rule] += 1
            await asyncio.sleep(TRIAL_SECONDS)

    async def _prepare(self, rules: Sequence[Rule], publish: Publisher, say: Callable[[str], None]) -> Performer:
        make = partial(Performer, rules, publish, say, self._settings.desktop)
        if sys.platform == "darwin":
            return make()  # macOS tells the keyboard's layout only to the main thread
        making = asyncio.get_running_loop().run_in_executor(None, make)
        try:
            return await asyncio.shield(making)
        except asyncio.CancelledError:
            making.add_done_callback(lambda made: None if made.exception() else made.result().close())
            raise

    def _spawn(self, job: Coroutine[Any, Any, None]) -> "asyncio.Task[None]":
        task = asyncio.create_task(job)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    def _set_following(self, following: bool) -> None:
        if following != self.is_following:
            self.is_following = following
            self._changed()

    def _say(self, line: str) -> None:
        self.last_done, self.is_paused = line, self._performer is not None and self._performer.paused
        self._changed()

    def _note(self, text: str, failed: bool = False) -> None:
        self.trial_note, self.trial_failed = text, failed
        self._changed()


async def _wait(event: asyncio.Event) -> None:
    await event.wait()
