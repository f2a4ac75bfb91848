"""Gives the town's staff, and one customer, logins with generated passwords."""

from citygate_cli.demo.world import Story


class LoginsStory(Story):
    order = 90

    def end(self) -> None:
        home = self.world.households[0]
        for role in ("administrator", "clerk", "analyst", "customer"):
            details = (
                {"name": home.name, "accounts": [home.account]} if role == "customer" else {"name": f"Demo {role}"}
            )
            login = self.api.post("/logins", {"username": f"{role}@{self.api.utility}", "role": role, **details})
            self.world.secrets.append(f"{login['username']:<30} {login['password']}")
