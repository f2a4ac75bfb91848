"""The demo: seeded, made-up customers, driven day by day through the API. Each story shows one service."""
