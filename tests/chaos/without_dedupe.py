"""The `citygate` command with the inbox switched off, to show that the fault run can fail. It is no setting."""

from citygate_cli.__main__ import main
from citygate_runtime.delivery import Delivery

if __name__ == "__main__":
    Delivery.unseen = lambda self, tx, subscription, items: items
    main()
