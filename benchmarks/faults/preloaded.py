"""Importing this does what every API and worker would do at its start, so that their forks need not."""

from services.api.app import create_app
from services.api.context import ApiContext
from services.api.keys import Keyring
from services.settings import Settings
from services.store.connection import connect
from services.worker.process import load_the_solver

_SETTINGS = Settings()
create_app(ApiContext(_SETTINGS, connect(_SETTINGS), Keyring(_SETTINGS))).openapi()
load_the_solver()
