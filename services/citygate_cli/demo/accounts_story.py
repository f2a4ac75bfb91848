"""Opens the town's accounts from a CSV file, as a utility would."""

import io

from citygate_api import TableOptions, Upload, accounts
from citygate_cli.demo.world import Story
from citygate_runtime.tables import write_csv


class AccountsStory(Story):
    order = 10

    def begin(self) -> None:
        rows = [
            {
                **{name: getattr(home, name) for name in ("account", "name", "premises", "meter", "cycle", "start")},
                "service_address": home.address,
                "email": f"{home.account.lower()}@demo.example",
                "schedule": home.kind.schedule,
                "service_class": home.kind.service_class,
                "weather_station": self.world.town.prefix,
                **home.kind.terms,
            }
            for home in self.world.households
        ]
        file = io.StringIO()
        write_csv(file, list(dict.fromkeys(column for row in rows for column in row)), rows)
        self.api.call(accounts.import_accounts(Upload(file.getvalue().encode(), "accounts.csv"), TableOptions()))
