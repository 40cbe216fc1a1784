"""The other programs against which presmooth is measured."""
