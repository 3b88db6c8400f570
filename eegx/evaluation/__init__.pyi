from .crossval import cross_validate as cross_validate
