"""The error that a user can mend."""


class WearwiseError(Exception):
    """Bad input or settings. The message names the cause and the remedy.

    Attributes:
        key: the config key that mends it, if one does, for commands that spell keys their own way.
    """

    def __init__(self, *message: object, key: str | None = None) -> None:
        super().__init__(*message)
        self.key = key
