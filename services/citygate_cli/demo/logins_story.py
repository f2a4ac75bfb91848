"""Gives the town's staff, and one customer, logins with generated passwords."""

from citygate_api import console
from citygate_cli.demo.world import Story


class LoginsStory(Story):
    order = 90

    def end(self) -> None:
        home = self.world.households[0]
        for role in ("administrator", "clerk", "analyst", "customer"):
            name, accounts = (home.name, [home.account]) if role == "customer" else (f"Demo {role}", [])
            new = console.NewLogin(username=f"{role}@{self.api.utility}", role=role, name=name, accounts=accounts)
            login = self.api.call(console.add_login(new))
            self.world.secrets.append(f"{login.username:<30} {login.password}")
