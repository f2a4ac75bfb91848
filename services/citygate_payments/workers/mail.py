"""Sends e-bill notices and other notices: by SMTP, or in an embedded store with no mail server, to a folder."""

import re
import smtplib
import ssl
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from email.headerregistry import Address
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import formatdate
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from citygate_payments.domain import paperless
from citygate_payments.store import queues
from citygate_payments.store.accounts import send_notice_on_paper
from citygate_payments.store.queries.account_books import read_book
from citygate_payments.store.queries.connections import load_connection
from citygate_payments.store.queries.queues import Job, any_job_due, due_jobs
from citygate_payments.store.queries.statements import account_statement, stored_notice
from citygate_payments.use_cases.subledger import Subledger
from citygate_payments.workers.job_runner import JobRunner
from citygate_runtime.node import Node
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, Unavailable
from citygate_schemas.money import dollars
from citygate_schemas.records.connections import SmtpConnection
from citygate_schemas.written_dates import with_written_dates

_LETTERS_PER_TURN = 50
_TIMEOUT_SECONDS = 20
_SIGN_IN_REQUIRED = 530
_FOLDER_SENDER = "billing@citygate.invalid"


class OutgoingMail(NamedTuple):
    name: str
    account: str
    to: str | None
    subject: str
    text: str


class SmtpReply(NamedTuple):
    """The server's reply code, with its enhanced status (RFC 3463) if it gave one."""

    code: int
    status: str = ""

    @property
    def is_deferral(self) -> bool:
        """Whether to try again. A refusal for security or policy is of our connection, and not of the address."""
        return 400 <= self.code < 500 or self.code == _SIGN_IN_REQUIRED or self.status.startswith("5.7.")


_SENT, _NO_ADDRESS = SmtpReply(250), SmtpReply(0)


def has_work(tx: Tx) -> bool:
    return any_job_due(tx, "mail")


def work(node: Node, utility: str) -> None:
    runner = JobRunner(node, utility)
    with runner.read() as tx:
        due = due_jobs(tx, "mail", _LETTERS_PER_TURN)
    if due:
        runner.attempt(_send_all, due)


def _send_all(runner: JobRunner, batch: Sequence[Job]) -> None:
    """Send a batch of mail. A crash may send a letter twice, under the same Message-ID, but never loses one."""
    with runner.read() as tx:
        server, name = load_connection(tx, runner.vault, SmtpConnection), tx.rules.name
        letters = [_notice(tx, job.subject) if job.kind == "notice" else _e_bill(tx, job.subject) for job in batch]
    results: list[tuple[Job, OutgoingMail, SmtpReply]] = []
    try:
        with _sender(runner, server) as send:
            for job, letter in zip(batch, letters, strict=True):
                answer = send(letter.name, _compose(letter, runner, name, server)) if letter.to else _NO_ADDRESS
                results.append((job, letter, answer))
    finally:
        _record(runner, results)


def _record(runner: JobRunner, results: list[tuple[Job, OutgoingMail, SmtpReply]]) -> None:
    with runner.write() as tx, Subledger(tx) as books:
        for job, letter, answer in results:
            if answer.is_deferral:
                queues.put_off_job(tx, job, f"the mail server answered {answer.code} {answer.status}".strip())
                continue
            queues.finish_jobs(tx, job.kind, [job.subject])
            if answer.code >= 500 and letter.to:
                paperless.bounce(books[letter.account], letter.to)
            if answer.code >= 500 and job.kind == "notice":
                send_notice_on_paper(tx, job.subject)
            if answer == _NO_ADDRESS:
                text = f"{letter.text} It was to go by e-mail, so ask us if you would like a free paper copy."
                books[letter.account].notify("bill_ready", letter.subject, text)


def _notice(tx: Tx, notice_id: str) -> OutgoingMail:
    notice = stored_notice(tx, notice_id)
    return OutgoingMail(notice_id, notice.account, notice.email, notice.subject, notice.text)


def _e_bill(tx: Tx, statement_id: str) -> OutgoingMail:
    account = statement_id.rpartition("-S")[0]
    statement = account_statement(tx, account, statement_id)
    text = f"Your gas bill of {statement.bill_date} for account {account} is ready to view online. "
    if statement.amount_due > 0:
        text += f"{dollars(statement.amount_due)} is due by {statement.due_date}."
        text += "".join(f" {part.notice}" for part in statement.due_sooner)
    else:
        text += f"Nothing is due. Your balance is {dollars(statement.balance)}."
    if statement.draft_amount:
        text += f" Auto-pay will take {dollars(statement.draft_amount)} on {statement.draft_date}."
    choice = read_book(tx, account).state.paperless
    return OutgoingMail(statement_id, account, choice.email if choice else None, "Your gas bill is ready", text)


def _compose(letter: OutgoingMail, runner: JobRunner, utility_name: str, server: SmtpConnection | None) -> EmailMessage:
    user, _, domain = (server.sender if server else _FOLDER_SENDER).rpartition("@")
    paragraphs = [with_written_dates(letter.text)]
    if server and server.portal_url:
        paragraphs.append(f"Sign in to see your bills: {server.portal_url}")
    if server and server.inserts_url:
        paragraphs.append(f"Bill inserts and safety information: {server.inserts_url}")
    message = EmailMessage(SMTP)
    message["From"] = Address(" ".join(utility_name.split()), user, domain)
    message["To"] = Address("", *(letter.to or "").rsplit("@", 1))
    message["Subject"] = " ".join(letter.subject.split())
    message["Date"] = formatdate(usegmt=True)
    message["Message-ID"] = f"<{sha256(f'{runner.utility}/{letter.name}'.encode()).hexdigest()[:32]}@{domain}>"
    message.set_content("\n\n".join([*paragraphs, utility_name]), cte="quoted-printable")
    return message


@contextmanager
def _sender(runner: JobRunner, server: SmtpConnection | None) -> Iterator[Callable[[str, EmailMessage], SmtpReply]]:
    settings = runner.node.settings
    if server is None:
        if settings.mode != "embedded":
            raise Conflict("this utility has no mail server connected", code="not_connected")
        yield partial(_write_to_folder, settings.data_dir / "mail" / runner.utility)
        return
    try:
        with closing(_connect(server)) as smtp:
            if server.security == "starttls":
                smtp.starttls(context=ssl.create_default_context())
            if server.password:
                smtp.login(server.username, server.password.get_secret_value())
            yield lambda _, message: _send(smtp, message)
            smtp.quit()
    except OSError as error:
        raise Unavailable(f"the mail server cannot be used ({type(error).__name__})") from None


def _connect(server: SmtpConnection) -> smtplib.SMTP:
    where = server.host, server.port, server.sender.rpartition("@")[2]
    if server.security == "tls":
        return smtplib.SMTP_SSL(*where, timeout=_TIMEOUT_SECONDS, context=ssl.create_default_context())
    return smtplib.SMTP(*where, timeout=_TIMEOUT_SECONDS)


def _send(smtp: smtplib.SMTP, message: EmailMessage) -> SmtpReply:
    try:
        smtp.send_message(message)
    except smtplib.SMTPRecipientsRefused as refused:
        return _answer(*max(refused.recipients.values()))
    except smtplib.SMTPDataError as refused:
        return _answer(refused.smtp_code, refused.smtp_error)
    return _SENT


def _answer(code: int, words: bytes | str) -> SmtpReply:
    status = re.match(r"[45]\.\d{1,3}\.\d{1,3}", words.decode("latin-1") if isinstance(words, bytes) else words)
    return SmtpReply(code, status[0] if status else "")


def _write_to_folder(folder: Path, name: str, message: EmailMessage) -> SmtpReply:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{Path(name).name}.eml").write_bytes(message.as_bytes())
    return _SENT
