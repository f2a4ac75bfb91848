"""Other people's formats, read into plain values: remittance tables, NACHA files and Stripe's objects."""
