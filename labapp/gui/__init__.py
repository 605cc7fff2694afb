"""The bench window. It shows what the layers below do, and holds no logic of theirs."""
