"""Checks that need UHD 4.10 or GNU Radio. Their names keep them out of `make test`."""

from tests.host.usrp.conftest import isolated, software_usrp

__all__ = ["isolated", "software_usrp"]
