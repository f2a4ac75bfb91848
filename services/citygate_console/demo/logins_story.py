"""Gives the town's staff, and one customer, logins with generated passwords."""

from citygate_console.demo.world import Story


class LoginsStory(Story):
    order = 90

    def end(self) -> None:
        home = self.world.households[0]
        people = {role: {"name": f"Demo {role}"} for role in ("administrator", "clerk", "analyst")}
        for role, details in {**people, "customer": {"name": home.name, "accounts": [home.account]}}.items():
            login = self.api.post("/logins", {"username": f"{role}@{self.api.utility}", "role": role, **details})
            self.world.secrets.append(f"{login['username']:<30} {login['password']}")
