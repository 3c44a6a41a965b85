# Each stage follows its own `decay`. Name a class here to use it in every stage.
_target_: null
_partial_: true
