"""The order in which a device is switched, turned and measured."""
