"""The Electronic Billing Notification Service (ENSTAR §705c(1)(a))."""

from citygate_payments.domain.book import Book
from citygate_payments.domain.state import Paperless
from citygate_schemas.errors import Refusal
from citygate_schemas.fields import NOT_AN_EMAIL, is_mailable


def elect(book: Book, email: str, *, follows_account: bool) -> None:
    if not is_mailable(email):
        raise Refusal(NOT_AN_EMAIL)
    book.state.paperless = Paperless(email, follows_account)


def follow_address(book: Book, email: str) -> None:
    """Follow a change of the account's own address. One that no mail can go to has as good as bounced."""
    book.state.paperless = Paperless(email, follows_account=True) if email else None
    if email and not is_mailable(email):
        bounce(book, email)


def bounce(book: Book, email: str) -> bool:
    """Send bills on paper until another address is given. False if this address is no longer in use."""
    choice = book.state.paperless
    if choice is None or choice.email.lower() != email.lower():
        return False
    if not choice.bounced:
        choice.bounced = True
        text = (
            f"Our e-mail to {choice.email} came back. Your latest bill is online, and a paper copy is free on request. "
            "Unless you give us a correct address, your next bills will come on paper."
        )
        book.notify("email_bounced", "We could not reach you by e-mail", text)
    return True
