"""A stand-in for Stripe on loopback: as much of its API as Citygate calls, with a record of its own, and faults.

with FakeStripe() as stripe:
    stripe.connect(api)
    api.json(payments.save_payment_method("A1", {"token": stripe.card()}))
    stripe.fault("confirm", "drop_answer")
    ...
    stripe.deliver(api)        # or stripe.deliver_in_background(api), which retries as Stripe does
    stripe.charges             # the money that it really took
"""

import copy
import hmac
import json
import re
import secrets
import threading
import time
from collections import defaultdict, deque
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import httpx

from citygate_api import payments

KEY, WEBHOOK_SECRET = "sk_test_madeup", "whsec_madeup"

# refuse, rate_limit: nothing is done, and an error is sent. drop_request: nothing is done, and nothing is sent.
# drop_answer, fail_after: it is done, but the caller hears nothing, or an error. hang: it is done; see `hanging`.
FAULTS = ("refuse", "rate_limit", "drop_request", "drop_answer", "fail_after", "hang")

_ROUTES = [
    ("POST", "customers", "create_customer"),
    ("GET", r"payment_methods/(\w+)", "retrieve"),
    ("POST", r"payment_methods/(\w+)/attach", "attach"),
    ("POST", r"payment_methods/(\w+)/detach", "detach"),
    ("POST", "payment_intents", "prepare"),
    ("GET", r"payment_intents/(\w+)", "retrieve"),
    ("POST", r"payment_intents/(\w+)/confirm", "confirm"),
    ("POST", r"payment_intents/(\w+)/cancel", "cancel"),
    ("POST", "checkout/sessions", "create_session"),
    ("GET", r"checkout/sessions/(\w+)", "retrieve"),
    ("POST", "refunds", "refund"),
    ("GET", "refunds", "list_refunds"),
    ("GET", "events", "list_events"),
]


def signature(body, secret=WEBHOOK_SECRET, at=None):
    at = int(time.time() if at is None else at)
    return f"t={at},v1={hmac.new(secret.encode(), b'%d.%s' % (at, body), 'sha256').hexdigest()}"


def post_webhook(api, event, header=None):
    """`event` is a dict, or a body as it stands."""
    body = event if isinstance(event, bytes) else json.dumps(event).encode()
    headers = {"Content-Type": "application/json", "Stripe-Signature": signature(body) if header is None else header}
    return api.http.post(f"/api/v1/utilities/{api.utility}/webhooks/stripe", content=body, headers=headers)


class StripeError(Exception):
    def __init__(self, status, message, kind="invalid_request_error", **more):
        self.answer = status, {"error": {"type": kind, "message": message, **more}}


class FakeStripe:
    def __init__(self):
        self.objects, self.events, self.charges, self.refunds, self.requests = {}, [], [], [], []
        self.undelivered = deque()
        self.remembers_keys = True
        self.every_call = None  # one of FAULTS, until it is set back
        self.hanging, self.release = threading.Event(), threading.Event()
        self._faults, self._answers, self._outcomes = defaultdict(deque), {}, {}
        self._lock, self._stopping = threading.RLock(), threading.Event()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.fake = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self.release.set()
        self._server.shutdown()
        self._server.server_close()

    # What a test does.

    def connect(self, api):
        connection = {"secret_key": KEY, "webhook_secrets": [WEBHOOK_SECRET], "stand_in": self.url}
        api.json(payments.connect_stripe(connection))

    def fault(self, step, how, times=1):
        """`step` is a name in _ROUTES, such as prepare, confirm or refund."""
        assert how in FAULTS
        self._faults[step].extend([how] * times)

    def recover(self):
        self._faults.clear()

    def card(self, outcome="succeeds"):
        """A card's token. It `succeeds`, is `declined`, or `needs_authentication`."""
        method = self._new("pm", "payment_method", type="card", card={"brand": "visa", "last4": "4242"}, customer=None)
        self._outcomes[method["id"]] = outcome
        return method["id"]

    def bank_account(self):
        """Its debits stay `processing` until `finish` is called."""
        details = {"bank_name": "Made-up Bank", "last4": "6789"}
        return self._new("pm", "payment_method", type="us_bank_account", us_bank_account=details, customer=None)["id"]

    def finish(self, intent_id, succeeds=True):
        with self._lock:
            intent = self.objects[intent_id]
            self._succeed(intent) if succeeds else self._fail(intent, "insufficient_funds", "Insufficient funds.")

    def complete_page(self, url, token):
        """Do what a customer does on a hosted page."""
        session = self.objects[url.rpartition("/")[2]]
        if session["mode"] == "setup":
            self.objects[token]["customer"] = session["customer"]
            links = {"customer": session["customer"], "payment_method": token, **session["setup_intent_data"]}
            self._emit("setup_intent.succeeded", self._new("seti", "setup_intent", status="succeeded", **links))
            return
        if not session["payment_intent"]:
            price = session["line_items"]["0"]["price_data"]
            order = {"amount": price["unit_amount"], "currency": price["currency"], **session["payment_intent_data"]}
            session["payment_intent"] = self.prepare(order)["id"]
        intent = self.objects[session["payment_intent"]]
        intent["payment_method"] = token
        self._attempt(intent)

    def dispute(self, intent_id, status="needs_response"):
        intent = self.objects[intent_id]
        about = {"charge": intent["latest_charge"], "payment_intent": intent_id, "reason": "fraudulent"}
        dispute = self._new("dp", "dispute", amount=intent["amount"], currency="usd", status=status, **about)
        dispute["balance_transactions"] = [] if status.startswith("warning") else [{"fee": 1500}]
        self._emit("charge.dispute.created", dispute)
        if dispute["balance_transactions"]:
            self._emit("charge.dispute.funds_withdrawn", dispute)
        return dispute["id"]

    def close_dispute(self, dispute_id, status):
        self.objects[dispute_id]["status"] = status
        self._emit("charge.dispute.closed", self.objects[dispute_id])
        if status == "won":
            self._emit("charge.dispute.funds_reinstated", self.objects[dispute_id])

    def fail_refund(self, refund):
        refund.update(status="failed", failure_reason="expired_or_canceled_card")
        self.objects[self.objects[refund["payment_intent"]]["latest_charge"]]["amount_refunded"] -= refund["amount"]
        self._emit("refund.failed", refund)

    def take_undelivered(self):
        """The events whose webhooks have not been sent, which now never will be."""
        return [self.undelivered.popleft() for _ in range(len(self.undelivered))]

    def deliver(self, api):
        for event in self.take_undelivered():
            post_webhook(api, event).raise_for_status()
        api.settle()

    def deliver_in_background(self, *apis, copies=1):
        """Send each event to its utility, and again until it is answered with a 2xx."""
        by_utility = {api.utility: api for api in apis}

        def keep_sending():
            while not self._stopping.wait(0.02):
                for _ in range(len(self.undelivered)):
                    event = self.undelivered[0]
                    api = by_utility.get(event["data"]["object"]["metadata"].get("citygate_utility"), apis[0])
                    try:
                        for _ in range(copies):
                            post_webhook(api, event).raise_for_status()
                        self.undelivered.popleft()
                    except httpx.HTTPError:
                        self.undelivered.rotate(-1)
                        self._stopping.wait(0.2)

        threading.Thread(target=keep_sending, daemon=True).start()

    # Stripe's API.

    def create_customer(self, params):
        return self._new("cus", "customer", **params)

    def retrieve(self, _, name):
        if name not in self.objects:
            raise StripeError(404, f"No such object: '{name}'", code="resource_missing")
        return self.objects[name]

    def attach(self, params, name):
        self.retrieve({}, name)["customer"] = params["customer"]
        return self.objects[name]

    def detach(self, _, name):
        return self.attach({"customer": None}, name)

    def prepare(self, params):
        amount = int(params["amount"])
        if amount < 50:
            raise StripeError(400, "Amount must be at least $0.50 usd", code="amount_too_small")
        if "payment_method" in params and self.retrieve({}, params["payment_method"])["customer"] != params["customer"]:
            raise StripeError(400, "The payment method is not attached to the customer")
        fresh = {"status": "requires_confirmation", "amount_received": 0, "latest_charge": None}
        return self._new("pi", "payment_intent", **params | fresh | {"amount": amount})

    def confirm(self, params, name):
        intent = self.retrieve({}, name)
        if intent["status"] != "requires_confirmation":
            raise StripeError(400, f"It has a status of {intent['status']}", code="payment_intent_unexpected_state")
        self._attempt(intent, off_session="off_session" in params)
        if error := intent.get("last_payment_error"):
            raise StripeError(402, error["message"], "card_error", code=error["code"], payment_intent=intent)
        return intent

    def cancel(self, _, name):
        intent = self.retrieve({}, name)
        if not intent["status"].startswith("requires_"):
            raise StripeError(400, f"It has a status of {intent['status']}", code="payment_intent_unexpected_state")
        intent["status"] = "canceled"
        self._emit("payment_intent.canceled", intent)
        return intent

    def create_session(self, params):
        session = self._new("cs", "checkout.session", status="open", payment_intent=None, **params)
        session["url"] = f"{self.url}/pages/{session['id']}"
        return session

    def refund(self, params):
        charge = self.objects[self.retrieve({}, params["payment_intent"])["latest_charge"]]
        amount = int(params["amount"])
        if charge["amount_refunded"] + amount > charge["amount"]:
            raise StripeError(400, "Refund amount is greater than the unrefunded amount")
        charge["amount_refunded"] += amount
        self.refunds.append(self._new("re", "refund", **params | {"amount": amount, "status": "succeeded"}))
        self._emit("charge.refunded", charge)
        return self.refunds[-1]

    def list_refunds(self, params):
        made = [refund for refund in self.refunds if refund["payment_intent"] == params["payment_intent"]]
        return {"object": "list", "url": "/v1/refunds", "has_more": False, "data": made}

    def list_events(self, params):
        newest_first = [event for event in reversed(self.events) if event["created"] > int(params["created"]["gt"])]
        ids, limit = [event["id"] for event in newest_first], int(params["limit"])
        rest = newest_first[ids.index(params["starting_after"]) + 1 :] if "starting_after" in params else newest_first
        return {"object": "list", "url": "/v1/events", "has_more": len(rest) > limit, "data": rest[:limit]}

    def _attempt(self, intent, off_session=False):
        outcome = self._outcomes.get(intent["payment_method"], "processing")
        if outcome == "succeeds":
            self._succeed(intent)
        elif outcome == "declined":
            self._fail(intent, "card_declined", "Your card was declined.")
        elif outcome == "processing":
            intent["status"] = "processing"
            self._emit("payment_intent.processing", intent)
        elif off_session:
            self._fail(intent, "authentication_required", "This transaction requires authentication.")
        else:
            intent["status"] = "requires_action"

    def _succeed(self, intent):
        copied = {name: intent[name] for name in ("amount", "currency", "metadata")}
        self.charges.append(self._new("ch", "charge", payment_intent=intent["id"], amount_refunded=0, **copied))
        paid = {"amount_received": intent["amount"], "latest_charge": self.charges[-1]["id"]}
        intent.update(paid, status="succeeded", last_payment_error=None)
        self._emit("payment_intent.succeeded", intent)

    def _fail(self, intent, code, message):
        intent.update(status="requires_payment_method", last_payment_error={"code": code, "message": message})
        self._emit("payment_intent.payment_failed", intent)

    def _new(self, prefix, kind, **fields):
        made = {"id": f"{prefix}_{secrets.token_hex(12)}", "object": kind, "metadata": {}, **fields}
        self.objects[made["id"]] = made
        return made

    def _emit(self, kind, about):
        event = self._new("evt", "event", type=kind, created=int(time.time()), data={"object": copy.deepcopy(about)})
        self.events.append(event)
        self.undelivered.append(event)

    def answer(self, method, path, params, headers):
        """A status and a body, or None to close the connection."""
        if headers.get("Authorization") != f"Bearer {KEY}":
            return StripeError(401, "Invalid API Key provided").answer
        matches = ((name, re.fullmatch(f"/v1/{pattern}", path)) for verb, pattern, name in _ROUTES if verb == method)
        step, match = next(((name, match) for name, match in matches if match), (None, None))
        if match is None:
            return StripeError(404, "Unrecognized request URL").answer
        with self._lock:
            self.requests.append((step, params))
            fault = self._faults[step].popleft() if self._faults[step] else self.every_call
            if fault not in ("refuse", "rate_limit", "drop_request"):
                answer = self._once(headers.get("Idempotency-Key"), step, params, match.groups())
        if fault == "hang":
            self.hanging.set()
            self.release.wait(120)
        if fault in ("refuse", "fail_after", "rate_limit"):
            return StripeError(429 if fault == "rate_limit" else 500, "Try again later", "api_error").answer
        return None if fault in ("drop_request", "drop_answer") else answer

    def _once(self, key, step, params, names):
        request = step, params, names
        if key in self._answers and self.remembers_keys:
            earlier, answer = self._answers[key]
            return answer if earlier == request else StripeError(400, "Key reused", "idempotency_error").answer
        try:
            answer = 200, copy.deepcopy(getattr(self, step)(params, *names))
        except StripeError as error:
            answer = copy.deepcopy(error.answer)
        if key:
            self._answers[key] = request, answer
        return answer


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        url, params = urlsplit(self.path), {}
        body = self.rfile.read(int(self.headers.get("Content-Length") or 0)).decode()
        for name, value in parse_qsl(url.query or body):
            *parents, last = re.findall(r"[^\[\]]+", name)
            place = params
            for parent in parents:
                place = place.setdefault(parent, {})
            place[last] = value
        if answer := self.server.fake.answer(self.command, url.path, params, self.headers):
            content = json.dumps(answer[1]).encode()
            try:
                self.send_response(answer[0])
                self.send_header("Content-Length", str(len(content)))
                self.end_headers()
                self.wfile.write(content)
            except ConnectionError:
                pass  # the caller was killed

    do_GET = do_POST

    def log_message(self, *_):
        pass
