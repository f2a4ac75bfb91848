"""Signing in, and staying signed in. A session lives in Redis on the cluster; losing it only signs its holder out."""

import re
import secrets
import time
from hashlib import sha256
from hmac import HMAC

from citygate_api.console.access import USERNAME, Login
from citygate_console.access import logins, passwords
from citygate_console.access.limits import RateLimits
from citygate_console.store import credentials, queries
from citygate_runtime.http.calls import Call
from citygate_runtime.node import Node
from citygate_schemas.errors import Invalid, Refusal, Unauthenticated
from citygate_schemas.fields import Record
from citygate_schemas.messages.base import new_id

IDLE_SECONDS = 3600
LONGEST_SECONDS = 12 * 3600
PAGES_PER_MINUTE = 1200
FAILURES_PER_USERNAME = 10
FAILURES_PER_ADDRESS = 100
LOCKOUT_SECONDS = 15 * 60


class WhichUtility(Refusal):
    """The username alone does not say which login is meant."""


class Session(Record):
    utility: str
    username: str
    stamp: str
    began: int


def new_token() -> str:
    return secrets.token_urlsafe(32)


class Sessions:
    def __init__(self, node: Node) -> None:
        self._node, self._shared = node, node.shared
        self._limits = RateLimits(node)

    def sign_in(self, username: str, password: str, utility: str, address: str) -> str:
        """Start a session, and return its token. `utility` may be empty."""
        login, _, stamp = self._verify(username.strip().lower(), password, utility.strip().lower(), address)
        with self._node.write(login.utility, ()) as tx:
            credentials.record_sign_in(tx, login.username)
        token = new_token()
        session = Session(utility=login.utility, username=login.username, stamp=stamp, began=int(time.time()))
        self._shared.set(_key(token), session.model_dump_json(), IDLE_SECONDS)
        return token

    def resume(self, token: str) -> Login:
        """The session's login. It is read afresh, so a change of role or a disabling takes effect at once."""
        if stored := self._shared.get(_key(token)):
            session = Session.model_validate_json(stored)
            with self._node.read(session.utility) as tx:
                found = queries.find_login(tx, session.username)
            is_recent = time.time() - session.began < LONGEST_SECONDS
            if found and found.stamp == session.stamp and is_recent and not self.recall(token, "ended"):
                name = f"pages/{session.utility}/{session.username}"
                self._limits.spend(name, PAGES_PER_MINUTE, 60, "too many pages were asked for; wait a minute")
                self._shared.set(_key(token), stored, IDLE_SECONDS)
                return found.login
        raise Unauthenticated("sign in to go on")

    def sign_out(self, token: str) -> None:
        # A page that is being served may write the session back as it renews it.
        self.remember(token, "ended", "yes", 2 * IDLE_SECONDS)
        self._shared.delete(_key(token))

    def change_password(self, login: Login, current: str, new: str, address: str) -> str:
        """Ends every session of the login, and gives the token of a new one."""
        try:
            self._verify(login.username, current, login.utility, address)
        except Unauthenticated:
            raise Invalid({"current": "this is not your current password"}, "the password was not changed") from None
        password_hash = passwords.hashed(new, login.username)
        call = Call(
            node=self._node,
            principal=logins.principal_of(login),
            utility=login.utility,
            action="change_own_password",
            path="/password",
            correlation=new_id(),
            needs_utility=False,
        )
        call.write(lambda tx: credentials.set_password(tx, login.username, password_hash))
        return self.sign_in(login.username, new, login.utility, address)

    def csrf_token(self, token: str) -> str:
        return HMAC(self._node.secret.encode(), f"csrf/{token}".encode(), sha256).hexdigest()

    def remember(self, token: str, name: str, value: str, seconds: int) -> None:
        self._shared.set(f"{_key(token)}/{name}", value, seconds)

    def recall(self, token: str, name: str) -> str | None:
        return self._shared.get(f"{_key(token)}/{name}")

    def forget(self, token: str, name: str) -> None:
        self._shared.delete(f"{_key(token)}/{name}")

    def _verify(self, username: str, password: str, utility: str, address: str) -> queries.StoredLogin:
        """Check a password. An attempt counts as a failure until it succeeds, so parallel guesses gain nothing."""
        locked = f"too many sign-ins have failed; try again in {LOCKOUT_SECONDS // 60} minutes"
        by_address = f"sign-in/from/{address}"
        self._limits.spend(by_address, FAILURES_PER_ADDRESS, LOCKOUT_SECONDS, locked)
        namesakes = queries.enabled_logins_named(self._node, username) if re.fullmatch(USERNAME, username) else []
        candidates = [each for each in namesakes if utility in ("", each.login.utility)]
        if len(candidates) > 1:
            self._limits.give_back(by_address, FAILURES_PER_ADDRESS, LOCKOUT_SECONDS)
            raise WhichUtility("this username is in use at several utilities; say which is yours")
        found = candidates[0] if candidates else None
        # With the stamp in its name, the count begins afresh when staff reset the password.
        who = f"{found.login.utility}/{username}/{found.stamp}" if found else f"{utility}/{username}"
        by_name = f"sign-in/as/{who}"
        self._limits.spend(by_name, FAILURES_PER_USERNAME, LOCKOUT_SECONDS, locked)
        if not passwords.matches(password, found.password_hash if found else None) or found is None:
            raise Unauthenticated("the username or the password is wrong")
        self._limits.give_back(by_address, FAILURES_PER_ADDRESS, LOCKOUT_SECONDS)
        self._limits.give_back(by_name, FAILURES_PER_USERNAME, LOCKOUT_SECONDS)
        return found


def _key(token: str) -> str:
    return f"session/{sha256(token.encode()).hexdigest()}"
